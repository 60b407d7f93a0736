import { Injectable } from '@nestjs/common';
import type { QueryRunner } from 'typeorm';
import { Database } from '../../database/database.js';
import { Catalog } from '../../routing/catalog.js';
import { ContentFinder } from '../../routing/content-finder.js';
import { Lookup } from '../../routing/lookup.js';
import { Parser } from '../../routing/parser.js';
import type { Advice } from './advice.js';
import { counters } from './counters.js';
import { derivedTables } from './derived-tables.js';
import { functions, views } from './draft-readers.js';
import { feedSubscribers } from './feed-subscribers.js';
import { foreignKeys } from './foreign-keys.js';
import { readInventory } from './inventory.js';
import { readTriggers, type Survey } from './survey.js';
import { subscribers, triggers } from './triggers.js';

type Item = (survey: Survey) => Advice[] | Promise<Advice[]>;

/** In the order in which they are reported. */
const ITEMS: Item[] = [
  views,
  functions,
  derivedTables,
  counters,
  triggers,
  subscribers,
  foreignKeys,
  ofInstall,
  feedSubscribers,
];

/** Looks through an application for what needs an option, or a change, now that its tables are the draft. */
@Injectable()
export class Checklist {
  constructor(private readonly database: Database) {}

  async read(): Promise<Advice[]> {
    const runner = this.database.dataSource.createQueryRunner('master');
    try {
      const survey = await this.survey(runner);
      const advice: Advice[] = [];
      for (const item of ITEMS) advice.push(...(await item(survey)));
      const warned = this.database.warnings
        .all()
        .map((warning): Advice => ({ topic: 'warning', ...warning }));
      return [...advice, ...warned];
    } finally {
      await runner.release();
    }
  }

  private async survey(runner: QueryRunner): Promise<Survey> {
    const { database } = this;
    const parser = new Parser();
    await parser.load();
    // The command line has no model. The capture triggers tell which tables are versioned.
    const lookup = new Lookup(new Catalog(database, { tables: [], awaited: [] }), runner, false);
    const finder = new ContentFinder(lookup, parser);

    const query = <Row>(sql: string): Promise<Row[]> => database.query<Row>(sql, [], runner);
    const tables = await readInventory(database, runner);
    const known = { tables, lookup, finder, query, subscribers: database.dataSource.subscribers };
    return { ...known, triggers: await readTriggers(known) };
  }
}

/** What each boot logs of a table, such as an index that live cannot have. */
function ofInstall({ query }: Survey): Promise<Advice[]> {
  return query<Advice>(
    `SELECT 'warning' AS topic, content.type AS subject, unnest(content.warnings) AS message
     FROM snapshots.content_table content
     WHERE content.active
     ORDER BY content.id`,
  );
}
