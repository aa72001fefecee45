// A server on node-opcua. Usage: node node_opcua_server.js PORT FOLDER SPARE_VARIABLES
// It trusts the client certificates in FOLDER/trusted/certs, and knows the user eva.
const { OPCUAServer, OPCUACertificateManager, DataType, StatusCodes } = require("node-opcua");

const [port, folder, spare] = process.argv.slice(2);

async function main() {
  const server = new OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverCertificateManager: new OPCUACertificateManager({ rootFolder: folder }),
    userCertificateManager: new OPCUACertificateManager({ rootFolder: `${folder}/users` }),
    userManager: { isValidUser: (user, password) => user === "eva" && password === "open sesame" },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const namespace = space.registerNamespace("urn:example:bms");
  const plant = namespace.addObject({ organizedBy: space.rootFolder.objects, browseName: "Plant" });
  const add = (name, dataType, value, status = StatusCodes.Good, accessLevel = "CurrentRead") =>
    namespace
      .addVariable({ componentOf: plant, browseName: name, nodeId: `s=${name}`, dataType, accessLevel })
      .setValueFromSource({ dataType: DataType[dataType], value }, status);

  add("Weather.Outdoor", "Double", -5);
  add("Flow", "Float", 120);
  add("Running", "Boolean", true);
  add("Indoor", "Float", 21, StatusCodes.UncertainLastUsableValue);
  add("SupplySet", "Float", 38, StatusCodes.Good, "CurrentRead | CurrentWrite");
  add("Heartbeat", "UInt16", 0, StatusCodes.Good, "CurrentRead | CurrentWrite");
  for (let index = 0; index < Number(spare); index++) add(`Spare${index}`, "Float", 10 + index / 100);
  await server.start();
  console.log("ready");
}

main();
