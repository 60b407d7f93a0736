import { execFileSync, spawnSync } from 'node:child_process';

/** The system account that the server runs as: the current one, unless that is root, which PostgreSQL refuses. */
export class ServerAccount {
  /** Options for `spawn`. */
  readonly ids = process.getuid?.() === 0 ? unprivilegedIds() : undefined;

  /** Hands over a file, or a folder with all that is in it. */
  own(path: string): void {
    if (this.ids) execFileSync('chown', ['-R', `${this.ids.uid}:${this.ids.gid}`, path]);
  }

  canReach(path: string): boolean {
    return !this.ids || spawnSync('test', ['-x', path], this.ids).status === 0;
  }
}

function unprivilegedIds(): { uid: number; gid: number } {
  // `nobody` comes first because it is always there: kept data has the same owner after PostgreSQL is installed.
  for (const name of ['nobody', 'postgres']) {
    const [uid, gid] = ['-u', '-g'].map((flag) => Number(spawnSync('id', [flag, name]).stdout));
    if (uid > 0) return { uid, gid };
  }
  throw new Error(
    'PostgreSQL cannot run as root, and there is no "nobody" or "postgres" user. Run as another user, or set DATABASE_URL.',
  );
}
