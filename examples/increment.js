// A plug-in. Try it: firn eval --plugin-files examples/increment.js --expr 'builtins.increment 1'
export default (firn) =>
  firn.addBuiltin({
    name: "increment",
    args: ["n"],
    doc: "Adds one.",
    call: (n) => n.asInt() + 1n,
  });
