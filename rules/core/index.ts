import type { RuleSet } from "../../src/graph/rule.ts";
import { configSetting, configSettingGroup } from "../../src/graph/select.ts";
import { packageGroup } from "../../src/graph/visibility.ts";
import { alias, filegroup } from "./files.ts";
import { genrule } from "./genrule.ts";
import { goldenTest } from "./golden.ts";
import { shBinary, shLibrary, shTest } from "./shell.ts";
import { template } from "./template.ts";
import { testSuite } from "./test-suite.ts";

export const core: RuleSet = {
  callables: [
    filegroup,
    alias,
    packageGroup,
    configSetting,
    configSettingGroup,
    genrule,
    template,
    shLibrary,
    shBinary,
    shTest,
    goldenTest,
    testSuite,
  ],
  homes: ["rules_shell"],
};
