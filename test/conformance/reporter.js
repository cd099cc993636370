const failuresShown = 20;

/** Prints the failures, and then "passed of total" for each top-level `describe`. */
export class CountReporter {
  onTestRunEnd(modules, unhandledErrors) {
    const suites = modules.flatMap((module) => [...module.children.suites()]);
    const errors = [...unhandledErrors, ...[...modules, ...suites].flatMap((each) => each.errors())];
    for (const error of errors) console.error(error.stack ?? error.message);
    for (const suite of suites) printFailures(suite);
    for (const suite of suites) console.log(`${suite.name}: ${count(suite)}`);
  }
}

function printFailures(suite) {
  for (const test of [...suite.children.allTests("failed")].slice(0, failuresShown)) {
    const details = test.result().errors.flatMap(({ message, diff }) => [message, diff ?? []].flat());
    console.error(`FAILED ${test.name}\n${details.join("\n")}\n`);
  }
}

function count(suite) {
  const [passed, failed, skipped] = ["passed", "failed", "skipped"].map(
    (state) => [...suite.children.allTests(state)].length,
  );
  if (passed + failed === 0) {
    const reason = [...suite.children.allTests("skipped")][0]?.result().note;
    return reason ? `skipped, as ${reason}` : "skipped";
  }
  return `${passed} of ${passed + failed}${skipped > 0 ? `, and ${skipped} skipped` : ""}`;
}
