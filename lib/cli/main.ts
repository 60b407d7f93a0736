#!/usr/bin/env node
import { run } from './run.js';

const { stdin, stdout, stderr } = process;
const code = await run(process.argv.slice(2), { stdin, stdout, stderr });
// The data source file may have opened other things, which would keep the process alive.
await Promise.all([stdout, stderr].map((stream) => new Promise((flushed) => stream.write('', flushed))));
process.exit(code);
