import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ref } from 'nestjs-snapshots';
import { FORMAT } from '../../../lib/install/install-script.js';
import { startPostgres } from '../../../sample/database/embedded-postgres.js';
import { type Application, startApplication } from '../../support/application.js';
import { Article, ENTITIES, Section, Setting } from './entities.js';

/** The oldest supported server, because a dump loads on its own version and on later ones. */
const POSTGRES_15 = process.env.POSTGRES_BIN ?? '/usr/lib/postgresql/15/bin';

async function populate({
  manager,
  authors,
  events,
  history,
  publishing,
  releases,
}: Application): Promise<void> {
  const article = ref(Article, 1);
  const saved = (record) => events.emitAsync('formSubmitted.save', { record });

  await authors.run({ type: 'User', id: 'a', name: 'Editor A' }, async () => {
    const first = manager.create(Article, {
      title: 'First',
      kind: 'news',
      meta: { words: ['żółw', "it's"] },
      due: new Date('2020-02-03T04:05:06.789Z'),
      secret: 'not in history',
      sections: [{ text: 'Opening' }, { text: 'Closing' }],
      tags: [{ name: 'old' }],
    });
    await saved(await manager.save(first));
    await history.pin((await publishing.publish(article)).snapshot.id);
    await releases.create({ number: '1.0.0', message: 'Launch', metadata: { ticket: 1 } });
    await releases.release('1.0.0');
  });

  await authors.run({ type: 'User', id: 'b', name: 'Editor B' }, async () => {
    await manager.save(
      manager.create(Article, { id: 1, title: 'Second', kind: 'essay', tags: [{ name: 'new' }] }),
    );
    await manager.softDelete(Section, 2);
    await saved(article);
    await publishing.publish(article);
    await releases.create({ number: '1.1.0', copy: true });

    await manager.update(Section, 1, { text: 'Pending' });
    await saved(ref(Section, 1));
  });

  await manager.insert(Article, { title: 'Deleted', kind: 'news' });
  await manager.delete(Article, 2);
  await manager.insert(Setting, { scope: 'site', name: 'theme', value: 'light' });
  await manager.update(Setting, { scope: 'site', name: 'theme' }, { value: 'dark' });
}

function requirePostgres15(): void {
  const version = execFileSync(join(POSTGRES_15, 'pg_dump'), ['--version'], { encoding: 'utf8' }).trim();
  if (version.includes('(PostgreSQL) 15.')) return;
  throw new Error(`A dump by ${version} would not load on PostgreSQL 15. Point POSTGRES_BIN at version 15.`);
}

export async function writeDump(): Promise<void> {
  requirePostgres15();
  const server = await startPostgres({ binDir: POSTGRES_15, flags: ['-c', 'timezone=UTC'] });
  try {
    const app = await startApplication({ url: server.url, entities: ENTITIES });
    await populate(app).finally(app.close);
    const dump = execFileSync(
      join(POSTGRES_15, 'pg_dump'),
      ['--inserts', '--no-owner', '--no-privileges', server.url],
      {
        encoding: 'utf8',
        maxBuffer: 2 ** 24,
      },
    );
    // These two commands are for psql, and no other client takes them.
    writeFileSync(
      `test/database/dumps/format-${FORMAT}.sql`,
      dump.replace(/^\\(un)?restrict .*\n/gm, '').trimEnd() + '\n',
    );
  } finally {
    await server.stop();
  }
}
