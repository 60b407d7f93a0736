import { arch, availableParallelism, cpus, loadavg, totalmem, type } from 'node:os';
import type { Options } from '../harness/options.js';
import { installedVersion, PEERS_FOLDER } from '../harness/peers.js';
import type { Server } from '../harness/server.js';

const SETTINGS = ['fsync', 'synchronous_commit', 'full_page_writes', 'shared_buffers', 'jit'];
const PACKAGES = ['@nestjs/core', 'typeorm', 'pg'];
const PEERS = ['@anchan828/typeorm-history', 'payload', '@payloadcms/db-postgres'];

// Read as the program starts, before it adds any load of its own.
const [LOAD_BEFORE] = loadavg();

export async function describeMachine(
  server: Server,
  { scale, seed }: Options,
  withPeers: boolean,
): Promise<Record<string, string>> {
  const settings = await Promise.all(SETTINGS.map(async (name) => `${name} ${await server.setting(name)}`));
  const versions = (folder: string, names: string[]) =>
    names.map((name) => `${name} ${installedVersion(folder, name)}`).join(', ');
  const memory = (totalmem() / 2 ** 30).toFixed(0);
  const caveat = scale === 1 ? '' : ' (the targets are set for scale 1)';

  return {
    Machine: `${availableParallelism()} cores of ${cpus()[0].model}, ${memory} GiB, ${type()} ${arch()}`,
    PostgreSQL: `${await server.setting('server_version')} (${settings.join(', ')})`,
    Packages: `Node ${process.versions.node}, ${versions('.', PACKAGES)}`,
    ...(withPeers && { Peers: versions(PEERS_FOLDER, PEERS) }),
    Run: `scale ${scale}${caveat}, seed ${seed}, ${process.uptime().toFixed(0)} s`,
    'Load average before the run': LOAD_BEFORE.toFixed(1),
  };
}
