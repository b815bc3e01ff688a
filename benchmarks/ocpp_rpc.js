// npm's ocpp-rpc in strict mode with empty handlers, to compare with.
const { RPCServer } = require("../tests/interop/node_modules/ocpp-rpc");

const server = new RPCServer({ protocols: ["ocpp1.6", "ocpp2.0.1"], strictMode: true });
server.on("client", (client) => client.handle(() => ({})));
server.listen(0, "127.0.0.1").then((http) => console.log(`connect to ws://127.0.0.1:${http.address().port}/`));
