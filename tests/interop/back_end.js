// A billing back end on ocpp-rpc in strict mode. It prints its port, and then each thing that
// happens, as lines of JSON. It starts each waiting car with a profile, and stops it after a reading.
const { RPCServer } = require("ocpp-rpc");

const say = (...what) => console.log(JSON.stringify(what));
const server = new RPCServer({ protocols: ["ocpp1.6", "ocpp2.0.1"], strictMode: true });
const accepted = { status: "Accepted" };
const schedule = { chargingRateUnit: "A", chargingSchedulePeriod: [{ startPeriod: 0, limit: 10 }] };
const profile = { stackLevel: 0, chargingProfilePurpose: "TxProfile", chargingProfileKind: "Relative" };

server.auth((accept, reject, { password }) =>
  password?.toString() === process.argv[2] ? accept() : reject(401),
);

server.on("client", (client) => {
  const old = client.protocol === "ocpp1.6";
  const asked = new Set();
  const ask = (action, payload) => {
    if (asked.has(action)) return;
    asked.add(action);
    client.call(action, payload).then(
      (reply) => say("reply", action, reply),
      (error) => say("failure", action, error.message),
    );
  };
  client.on("strictValidationFailure", ({ method, error }) => say("failure", method, error.message));
  client.on("badMessage", ({ error }) => say("failure", "frame", error.message));
  client.on("close", () => say("closed"));
  client.handle(({ method, params }) => {
    say("call", method, params);
    const currentTime = new Date().toISOString();
    if (params.status === "Preparing") {
      const chargingProfile = { ...profile, chargingProfileId: 1, chargingSchedule: schedule };
      ask("RemoteStartTransaction", { idTag: "APP", chargingProfile });
    } else if (params.connectorStatus === "Occupied") {
      const chargingProfile = { ...profile, id: 1, chargingSchedule: [{ ...schedule, id: 1 }] };
      const idToken = { idToken: "APP", type: "Central" };
      ask("RequestStartTransaction", { idToken, remoteStartId: 1, chargingProfile });
    } else if (params.meterValue?.[0].sampledValue.some((s) => s.phase && Number(s.value) === 10)) {
      const { transactionId } = params.transactionInfo ?? params;
      ask(old ? "RemoteStopTransaction" : "RequestStopTransaction", { transactionId });
    }
    if (method === "BootNotification") return { ...accepted, interval: 300, currentTime };
    if (method === "Heartbeat") return { currentTime };
    if (method === "StartTransaction") return { idTagInfo: accepted, transactionId: 7000 };
    if (method === "Authorize" && old) return { idTagInfo: accepted };
    return params.idToken ? { idTokenInfo: accepted } : {};
  });
});

server.listen(0, "127.0.0.1").then((http) => say("port", http.address().port));
