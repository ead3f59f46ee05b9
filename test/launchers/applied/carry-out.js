// Carries out a fix by its words alone, as a user would: it knows nothing of the edits behind them.
import { editStructured, follow, isStructured } from './edit-structured.js';
import { IMAGE, NFS } from './inputs.js';

const RISK = / \((this (means|is|widens)|its present owner|every user gets|everybody in its group) [^)]*\)/;
const REASON = ', so that it has a network of its own';
const LEGEND = /, where [UG]ID .* \(`(.*)`\)/;
/** Where the next edit starts. One that goes on with a backtick is the same edit. */
const NEXT_EDIT = /, and (?!`)/;

/** What is run for a case: its files, and the commands that come first. */
export function launchOf({
  format,
  engine,
  input,
  uid,
  host,
  dockerfile,
  entrypoint,
  hasVolume,
  isOnNfs,
  guard,
  commands = [],
}) {
  const launch = { format, engine, uid, host, hasVolume, isOnNfs, guard, entrypoint, commands: [...commands] };
  if (format !== 'dockerfile') return { ...launch, input, dockerfile };
  return { ...launch, format: 'command', input: `docker run --rm ${IMAGE}\n`, dockerfile: input };
}

export function replaced(text, from, to) {
  if (!text?.includes(from)) throw new Error(`there is no "${from}" in:\n${text}`);
  return text.replace(from, () => to);
}

/** The command goes at the end, unless the words name a line that it must stand above. */
function addToImage(launch, command, isAsRoot, line = Infinity) {
  const lines = (launch.dockerfile ?? `FROM ${IMAGE}\n`).trim().split('\n');
  const user = lines.slice(0, line - 1).findLast((each) => each.startsWith('USER '));
  const added = isAsRoot && user ? ['USER 0', `RUN ${command}`, user] : [`RUN ${command}`];
  launch.dockerfile = `${lines.toSpliced(line - 1, 0, ...added).join('\n')}\n`;
}

function inVolume({ format, engine }, commands) {
  const start =
    format === 'compose'
      ? 'docker-compose run --rm -T -u 0 app'
      : `${engine} run --rm --network none -u 0 -v data:/data ${IMAGE}`;
  return `${start} sh -c '${commands.filter(Boolean).join('; ')}'`;
}

/** A volume that an engine mounts is known only by its place in the container. */
const onServer = (command) => command.replace(new RegExp(` (${NFS.mounted})?/data`), ` ${NFS.exported}/data`);

/** The edits that are the same for every format. */
function commonEdits(launch) {
  const run = (command) => launch.commands.push(command);
  return [
    [/^on the (?:host|node): `(.*)`$/, run],
    [/^on the NFS server, by its own path there: `(.*)`$/, (command) => run(onServer(command))],
    [
      /^in the image(, as root)?: `(.*)`( on the program)?(?: \(above the VOLUME on line (\d+),.*\))?$/,
      (asRoot, command, isOnProgram, line) =>
        addToImage(launch, isOnProgram ? `${command} /bin/probe` : command, asRoot, line),
    ],
    [
      /^in a container that mounts the volume as root: `([^`]*)`(?: \(if it is empty, `(.*)` too.*\))?$/,
      (...commands) => run(inVolume(launch, commands)),
    ],
    [
      /^take `(.*)` out of entrypoint\.sh \(line (\d+)\)$/,
      (command, line) => {
        const lines = launch.entrypoint.split('\n');
        launch.entrypoint = lines.with(line - 1, replaced(lines[line - 1], command, '')).join('\n');
      },
    ],
    [
      /^set the container's variable `(\w+)=(\d+)`$/,
      (name, id) => (launch.input = launch.input.replace(new RegExp(`${name}=\\d+`), `${name}=${id}`)),
    ],
    [/^remove `(USER .*)`$/, (line) => (launch.dockerfile = replaced(launch.dockerfile, `${line}\n`, ''))],
    [/^write (\w+) for "(\w+)"$/, (right, wrong) => (launch.input = replaced(launch.input, wrong, right))],
  ];
}

function textEdits(launch) {
  const replace = (from, to) => (launch.input = replaced(launch.input, from, to));
  if (launch.format === 'command') {
    return [
      [
        /^(?:add|run it with) `([^`]*)`(?: or, if it is the build that fails, .*)?$/,
        (flags) => replace(` ${IMAGE}`, ` ${flags} ${IMAGE}`),
      ],
      [/^replace `(.*)` with `(.*)`$/, replace],
      [/^remove `(.*)`$/, (flags) => replace(` ${flags}`, '')],
      [/^publish port (\d+) in place of (\d+)$/, (to, from) => replace(`-p ${from}:`, `-p ${to}:`)],
    ];
  }
  const asLines = (keys) => `${keys.replaceAll(/` and `| (?=Group=)/g, '\n')}\n`;
  return [
    [/^add `(.*)`(?: to \[Container\])?$/, (keys) => (launch.input += asLines(keys))],
    [/^replace `(.*)` with `(.*)`$/, (from, to) => replace(asLines(from), asLines(to))],
    [/^remove `(.*)`$/, (keys) => replace(asLines(keys), '')],
  ];
}

function edit(launch, original, words) {
  const isInPodsVolume = launch.format === 'pod' && words.startsWith('in a container that');
  if (!isInPodsVolume && follow(commonEdits(launch), words)) return true;
  if (!isStructured(launch.format)) return follow(textEdits(launch), words);
  launch.input = editStructured(launch.format, launch.input, original, words);
  return launch.input !== undefined;
}

/** What is run for a case after a fix. */
export function launchAfter(each, fix) {
  const launch = launchOf(each);
  const [legend = '', lookUp] = LEGEND.exec(fix) ?? [];
  const edits = fix.replace(RISK, '').replace(REASON, '').replace(legend, '');
  for (const words of edits.replace(/^./, (letter) => letter.toLowerCase()).split(NEXT_EDIT))
    if (!edit(launch, each.input, words)) throw new Error(`cannot carry out: ${words}`);
  if (!lookUp) return launch;
  const reading = `eval "$(${lookUp} | sed -E 's/^uid=([0-9]+).* gid=([0-9]+).*/UID=\\1 GID=\\2/')"`;
  return { ...launch, commands: [reading, ...launch.commands.map((line) => line.replace(/\b[UG]ID\b/g, '$$$&'))] };
}
