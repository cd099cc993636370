// Text from packages, builders and servers must not drive the user's terminal.

/* eslint-disable no-control-regex -- these patterns exist to find control characters */
const controls =
  /\x1b\[[0-?]*[ -/]*[@-~]|\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)|[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;
const harmlessColour = /^\x1b\[(?:(?:0?[0-2]?|22|3[0-79]|9[0-7]);?)+m$/;
/* eslint-enable no-control-regex */

/** Drops whatever could drive a terminal. With `keepColours`, plain colours and weights stay. */
export function printable(text: string, keepColours = false): string {
  return text.replace(controls, (control) =>
    keepColours && control.length < 16 && harmlessColour.test(control) ? control : "",
  );
}

/** JSON may hold some controls bare, and a terminal would obey them. */
export function printableJson(json: string): string {
  return json.replace(
    /[\x7f-\x9f]/g,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
