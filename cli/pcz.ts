#!/usr/bin/env node

import { existsSync } from 'node:fs';
import yargs, { type Argv } from 'yargs';
import { version } from '../package.json';
import { messageOf, PczError } from '../src/errors.js';
import { STANDARD_STREAM } from '../src/io/inputs.js';
import { bench } from './commands/bench.js';
import { compress } from './commands/compress.js';
import { decompress } from './commands/decompress.js';
import { info } from './commands/info.js';
import { inpaint } from './commands/inpaint.js';
import { models } from './commands/models.js';
import { sample } from './commands/sample.js';
import { score } from './commands/score.js';
import { test } from './commands/test.js';
import { train } from './commands/train.js';
import { type Command, SHARED_FLAGS, type SharedFlags, wrongCall } from './flags.js';
import { handleEndings } from './signals.js';
import { printMessage } from './terminal.js';

const COMMANDS = [compress, decompress, test, info, train, models, bench, score, sample, inpaint];

/** `--tune` is a switch, so that an input may follow it, but `--tune 20` has only one meaning. */
function spellOutTune(words: string[]): string[] {
  return words.flatMap((word, place) => {
    if (/^--tune=[\d.]+$/.test(word)) return ['--tune', word.replace('tune', 'time')];
    return words[place - 1] === '--tune' && /^[\d.]+$/.test(word) && !existsSync(word) ? ['--time', word] : [word];
  });
}

function inputsFor(command: Command, words: string[]): string[] {
  if (command.inputs === '' && words.length > 0) throw wrongCall(`${command.name} takes no input`);
  if (command.inputs === '' || words.length > 0) return words;
  if (
    ['compress', 'decompress'].includes(command.name) &&
    !process.stdin.isTTY &&
    process.argv.some((word) => ['-c', '--stdout'].includes(word))
  ) {
    return [STANDARD_STREAM];
  }
  throw wrongCall(`${command.name} needs ${command.inputs}`);
}

function withFlagsOf({ name, inputs, summary, flags, examples }: Command, parser: Argv): Argv {
  // Inputs are not declared as positionals, because yargs would drop "-" and whatever follows "--".
  return parser.usage(`pcz ${name} ${inputs} [options]\n\n${summary}`).options(flags).example(examples);
}

function withEveryCommand(parser: Argv): Argv {
  for (const command of COMMANDS) parser.command(command.name, command.summary, (own) => withFlagsOf(command, own));
  return parser
    .usage('Lossless image compression with probabilistic circuits.\n\npcz <command> [options]')
    .example('pcz compress photo.png', 'Writes photo.png.pcz')
    .example('pcz decompress photo.png.pcz', 'Writes photo.png')
    .example('pcz compress --help', "Shows a command's own options");
}

async function main(): Promise<void> {
  const parser = yargs(spellOutTune(process.argv.slice(2)))
    .scriptName('pcz')
    .detectLocale(false)
    .parserConfiguration({
      'parse-positional-numbers': false,
      'duplicate-arguments-array': false,
      'camel-case-expansion': false,
      'dot-notation': false,
    })
    .options(SHARED_FLAGS)
    .version(version)
    .alias('help', 'h')
    .alias('version', 'V')
    .wrap(Math.min(process.stdout.columns || 100, 110))
    .strictOptions()
    .exitProcess(false)
    .fail((message, error) => {
      throw wrongCall(message?.replace(/\s+/g, ' ') ?? error.message);
    });
  // yargs lays out a command's help whenever it runs one, which takes as long as starting Node.
  const leading = COMMANDS.find((each) => each.name === process.argv[2]);
  const flags = await (leading ? withFlagsOf(leading, parser) : withEveryCommand(parser)).parse();
  if (flags.help || flags.version) return;
  const [name, ...words] = flags._.map(String);
  const command = COMMANDS.find((each) => each.name === name);
  if (!command) throw wrongCall(name === undefined ? 'name a command' : `there is no command "${name}"`);
  await command.run(inputsFor(command, words), flags as unknown as SharedFlags);
}

handleEndings();
main().catch((error: unknown) => {
  const isWrongCall = error instanceof PczError && error.code === 'INVALID_ARGUMENT';
  printMessage(`pcz: ${messageOf(error)}${isWrongCall ? ' (see pcz --help)' : ''}`);
  process.exitCode ||= isWrongCall ? 2 : 1;
});
