import { DataSource } from 'typeorm';
import type { Kind } from '../contestants/index.js';
import { entities } from '../site/entities.js';
import { seedPayload } from '../site/payload-seed.js';
import { seedSite } from '../site/seed.js';
import { countRecords, type Shape } from '../site/shape.js';
import { Contestant } from './contestant.js';
import { log } from './log.js';
import type { Samples } from './protocol.js';
import type { Database, Server } from './server.js';

export interface Site {
  database: Database;
  /** Time and heap of the contestant's first boot. For the package, that is the baseline. */
  firstBoot: Samples;
}

/** Builds seeded databases, and keeps those that serve as templates. */
export class Sites {
  private readonly templates = new Map<string, Promise<Site>>();

  constructor(private readonly server: Server) {}

  template(kind: Kind, shape: Shape): Promise<Site> {
    // This differs from the package's plain contestant only in an option that leaves the database as it is.
    if (kind === 'prepared') return this.template('snapshots', shape);
    const key = JSON.stringify([kind, shape]);
    const template = this.templates.get(key) ?? this.build(kind, shape);
    this.templates.set(key, template);
    return template;
  }

  async build(kind: Kind, shape: Shape): Promise<Site> {
    log(`  seeding ${countRecords(shape).toLocaleString('en')} records for ${kind}`);
    const database = await this.server.createDatabase();
    const dataSource = new DataSource({ type: 'postgres', url: database.url, entities });
    await dataSource.initialize();
    try {
      let firstBoot: Samples;
      if (kind === 'payload') {
        firstBoot = await bootOnce(kind, database);
        await seedPayload(dataSource, shape);
      } else {
        await dataSource.synchronize();
        await seedSite(dataSource, shape);
        firstBoot = await bootOnce(kind, database);
      }
      await dataSource.query('VACUUM ANALYZE');
      return { database, firstBoot };
    } finally {
      await dataSource.destroy();
    }
  }
}

async function bootOnce(kind: Kind, { url }: Database): Promise<Samples> {
  const contestant = new Contestant(kind);
  try {
    return await contestant.boot({ url, firstBoot: true });
  } finally {
    await contestant.stop();
  }
}
