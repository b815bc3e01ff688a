// One session by ocpp-rpc in strict mode: node charger.js URL ID VERSION PASSWORD
const { RPCClient } = require("ocpp-rpc");

const [endpoint, identity, version, password] = process.argv.slice(2);
const client = new RPCClient({
  endpoint, identity, password, protocols: [`ocpp${version}`], strictMode: true, reconnect: false,
});
const seen = { calls: [], limits: [], failures: [] };
const now = () => new Date().toISOString();
const until = async (condition) => {
  while (!condition()) await new Promise((resolve) => setTimeout(resolve, 20));
};

client.on("strictValidationFailure", ({ error }) => seen.failures.push(error.message));
client.on("badMessage", ({ error }) => seen.failures.push(error.message));
client.handle(({ method, params }) => {
  seen.calls.push(method);
  const results = (items) => items.map(({ component, variable }) => (
    { component, variable, attributeStatus: "Accepted" }
  ));
  if (method === "SetChargingProfile") {
    const schedule = [(params.csChargingProfiles ?? params.chargingProfile).chargingSchedule].flat();
    seen.limits.push(schedule[0].chargingSchedulePeriod[0].limit);
  }
  if (method === "GetConfiguration") return {};
  if (method === "GetVariables") return { getVariableResult: results(params.getVariableData) };
  if (method === "SetVariables") return { setVariableResult: results(params.setVariableData) };
  return { status: "Accepted" };
});

const isSetUp = () => seen.calls.filter((name) => /^(ChangeConf|SetVar)/.test(name)).length === 2;
const isSteered = () => seen.limits.at(-1) > 0;

async function session16() {
  await client.call("BootNotification", { chargePointVendor: "npm", chargePointModel: "rpc" });
  await client.call("StatusNotification", { connectorId: 1, errorCode: "NoError", status: "Available" });
  await until(isSetUp);
  await client.call("Authorize", { idTag: "TAG" });
  const { transactionId } = await client.call("StartTransaction", {
    connectorId: 1, idTag: "TAG", meterStart: 1000, timestamp: now(),
  });
  await until(isSteered);
  const meterValue = [{ timestamp: now(), sampledValue: [{ value: "1500" }] }];
  await client.call("MeterValues", { connectorId: 1, transactionId, meterValue });
  await client.call("StopTransaction", { transactionId, meterStop: 3000, timestamp: now() });
}

async function session201() {
  const idToken = { idToken: "TAG", type: "ISO14443" };
  const event = (eventType, seqNo, value, more) => client.call("TransactionEvent", {
    eventType, seqNo, timestamp: now(), triggerReason: "Trigger",
    transactionInfo: { transactionId: "t1" },
    meterValue: [{ timestamp: now(), sampledValue: [{ value }] }], ...more,
  });
  await client.call("BootNotification", {
    reason: "PowerUp", chargingStation: { vendorName: "npm", model: "rpc" },
  });
  await client.call("StatusNotification", {
    timestamp: now(), connectorStatus: "Available", evseId: 1, connectorId: 1,
  });
  await until(isSetUp);
  await client.call("Authorize", { idToken });
  await event("Started", 0, 1000, { evse: { id: 1, connectorId: 1 }, idToken });
  await until(isSteered);
  await event("Updated", 1, 1500);
  await event("Ended", 2, 3000);
}

(async () => {
  await client.connect();
  await (version === "1.6" ? session16() : session201());
  await client.call("Heartbeat", {});
  await client.call("DataTransfer", { vendorId: "npm" });
  await client.close();
  console.log(JSON.stringify(seen));
})();
