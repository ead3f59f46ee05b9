import { execFileSync } from 'node:child_process';

// The command-line tests run the built command, so it must not be stale.
export default function setup() {
  execFileSync(process.execPath, ['tools/build.js'], { stdio: 'inherit' });
}
