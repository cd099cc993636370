// A `git-lfs-transfer` whose files are those of a folder, named after their hashes. Its arguments are that
// folder and the size of its packets.
import { existsSync, readFileSync, readSync, writeSync } from "node:fs";

const [folder, packetSize] = process.argv.slice(2);

function read(length) {
  const buffer = Buffer.alloc(length);
  for (let done = 0; done < length;) done += readSync(0, buffer, done, length - done) || process.exit();
  return String(buffer);
}

function receive() {
  const lines = [];
  for (let length; (length = parseInt(read(4), 16)) !== 0;)
    lines.push(length === 1 ? "" : read(length - 4).trimEnd());
  return lines;
}

const packet = (text) => (text.length + 4).toString(16).padStart(4, "0") + text;
const lines = (...texts) => texts.map((text) => packet(`${text}\n`)).join("");
const send = (head, body) => writeSync(1, `${head}${body === undefined ? "" : `0001${body}`}0000`);

send(lines("version=1"));
for (;;) {
  const [command, ...rest] = receive();
  const [verb, oid] = command.split(" ");
  if (verb === "batch") {
    const offer = (line) =>
      `${line} ${existsSync(`${folder}/${line.slice(0, 64)}`) ? "download token=ticket" : "noop"}`;
    send(lines("status 200"), lines(...rest.slice(rest.indexOf("") + 1).map(offer)));
  } else if (verb !== "get-object") {
    send(lines("status 200"), verb === "quit" ? undefined : "");
  } else if (rest.includes("token=ticket")) {
    const text = readFileSync(`${folder}/${oid}`, "utf8");
    const pieces = text.match(new RegExp(`.{1,${packetSize}}`, "gs"));
    send(lines("status 200", `size=${text.length}`), pieces.map(packet).join(""));
  } else {
    send(lines("status 403"), lines("no ticket"));
  }
}
