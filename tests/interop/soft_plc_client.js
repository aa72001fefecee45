// Starts the bare plant's heating, asks for one step, and prints what it sees. Argument: the server's URL.
const ua = require("node-opcua");

async function main(url, pki) {
  const client = ua.OPCUAClient.create({
    endpointMustExist: false,
    defaultTransactionTimeout: 60000,
    connectionStrategy: { maxRetry: 0 },
    clientCertificateManager: new ua.OPCUACertificateManager({ rootFolder: pki }),
  });
  await client.withSessionAsync(url, async (session) => {
    const index = (await session.readNamespaceArray()).indexOf("urn:groundtwin:softplc");
    const at = (name) => ({ nodeId: `ns=${index};s=${name}`, attributeId: ua.AttributeIds.Value });
    const read = async (name) => (await session.read(at(name))).value.value;
    const write = async (name, dataType, value) =>
      (await session.write({ ...at(name), value: { value: { dataType, value } } })).name;

    const seen = { before_c: await read("store_outlet_c") };
    seen.writes = [
      await write("mode", "Int32", 1),
      await write("store_enable", "Boolean", true),
      await write("compressor_enable", "Boolean", true),
      await write("mode", "Int32", 9),
      await write("step", "Int32", 1),
    ];
    while ((await read("step_done")) !== 1) await new Promise((done) => setTimeout(done, 50));
    for (const name of ["plant_time_s", "store_outlet_c", "compressor_on"]) seen[name] = await read(name);
    const path = await session.translateBrowsePath(ua.makeBrowsePath(at("store_outlet_c").nodeId, ".EngineeringUnits"));
    const unit = await session.read({ nodeId: path.targets[0].targetId, attributeId: ua.AttributeIds.Value });
    seen.unit_is_celsius = unit.value.value.unitId === ua.standardUnits.degree_celsius.unitId;
    console.log(JSON.stringify(seen));
  });
}

main(...process.argv.slice(2)).then(() => process.exit(0));
