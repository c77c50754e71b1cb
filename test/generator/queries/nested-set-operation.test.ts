/** With no server, since a miss could crash it. */

import assert from "node:assert/strict";
import { nestedSetOperation } from "../../../generator/queries/nested-set-operation.js";
import { tokenize } from "../../../generator/queries/tokens.js";
import { describe } from "../../support/engines.js";

describe("a set operation on the right of EXCEPT or INTERSECT", (test) => {
  test("is found, and no other", () => {
    for (const [sql, inner] of [
      ["a EXCEPT b INTERSECT c", "INTERSECT"],
      ["SELECT * FROM (a except (b) intersect c) x", "intersect"],
      ["a EXCEPT ALL ((b UNION c))", "UNION"],
      ["a INTERSECT (b EXCEPT c)", "EXCEPT"],
      ["a EXCEPT SELECT * FROM (b INTERSECT c) AS part"],
      ["a EXCEPT (SELECT * FROM (b INTERSECT c) AS part)"],
      ["(a EXCEPT b) INTERSECT c"],
      ["a INTERSECT b EXCEPT c EXCEPT d"],
      ["a EXCEPT b UNION c INTERSECT d"],
      ["a EXCEPT SELECT 'INTERSECT', t.intersect"],
    ] as const)
      assert.equal(
        nestedSetOperation(tokenize(sql, "mysql"))?.text,
        inner,
        sql,
      );
  });
});
