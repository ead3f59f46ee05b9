#!/usr/bin/env node
import { CommanderError } from 'commander';
import { InputError } from '../../syscalls/api/index.js';
import { EXIT, stderr, stdout } from './io.js';
import { createProgram } from './program.js';

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.yes : EXIT.badInput;
  if (!(error instanceof InputError))
    stderr.line(`credsim: internal error, please report it: ${(error as Error).stack}`);
  else stderr.line(/^.*:\d+(:\d+)?: /.test(error.message) ? error.message : `credsim: ${error.message}`);
  return EXIT.badInput;
}

async function main(): Promise<void> {
  for (const stage of [() => createProgram().parseAsync(), () => stdout.flush()]) {
    try {
      await stage();
    } catch (error) {
      process.exitCode = report(error);
    }
  }
}

void main();
