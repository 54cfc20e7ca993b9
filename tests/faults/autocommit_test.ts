import assert from "node:assert/strict";
import { open } from "../../mod.ts";
import { models, Order, order } from "./orders.ts";
import { createDatabase, MARIADB, testNeeding } from "./own_server.ts";

testNeeding("a lone write commits on a server whose default is not to", MARIADB.programs, async () => {
  await using server = await MARIADB.start(["--autocommit=0"]);
  const url = await createDatabase(server);
  {
    await using db = await open(url, { models });
    await db.migrator.createTable(...models);
    const { id } = await db.model(Order).create(order("first"));
    assert.equal(await db.model(Order).where({ id }).update({ name: "second" }), 1);
  }
  await using later = await open(url, { models });
  assert.deepEqual(await later.model(Order).pluck("name"), ["second"]);
});
