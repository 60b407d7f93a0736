import { type ChildProcess, spawn } from 'node:child_process';

const SCRIPT = `
  const fs = require('node:fs');
  const [scratchDir, lockFile] = process.argv.slice(1);
  const pid = Number(fs.readFileSync(0, 'utf8').split(' ').at(-1));
  const signal = (name) => { try { return pid > 0 && process.kill(pid, name); } catch { return false; } };
  const deadline = Date.now() + 10_000;
  signal('SIGINT');
  (function removeOnceStopped() {
    // In a container an orphan may stay unreaped after it has stopped, so the lock file counts too.
    if (signal(0) && fs.existsSync(lockFile) && Date.now() < deadline) setTimeout(removeOnceStopped, 20);
    else fs.rmSync(scratchDir, { recursive: true, force: true, maxRetries: 10 });
  })();
`;

/**
 * A process that outlives this one to stop the server and remove its scratch folder. It wakes when its input
 * closes, so it covers every way of ending, SIGKILL included, and leaves signals and the exit code to the application.
 */
export class Watchdog {
  private readonly child: ChildProcess;

  constructor(scratchDir: string, lockFile: string) {
    this.child = spawn(process.execPath, ['--input-type=commonjs', '-e', SCRIPT, scratchDir, lockFile], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
      env: { ...process.env, NODE_OPTIONS: '' },
    });
    this.child.unref();
    // Losing the watchdog must not end the application.
    this.child.stdin?.on('error', () => undefined);
  }

  watch(server: ChildProcess): void {
    this.child.stdin?.write(` ${server.pid}`);
    // The system may give the id to another process afterwards.
    server.once('exit', () => this.child.stdin?.write(' 0'));
  }

  dismiss(): void {
    this.child.kill();
  }
}
