import assert from 'node:assert/strict';
import type { DataSource } from 'typeorm';
import { Image } from '../site/entities.js';
import type { Workload } from './workload.js';

/** A release made the plain way: every table copied to a new schema, then indexed. */
export async function copyTables(dataSource: DataSource): Promise<Workload> {
  const statements = await dataSource.query<{ sql: string }[]>(`
    SELECT 1 AS step, format('CREATE TABLE copied.%1$I AS TABLE public.%1$I', tablename) AS sql
    FROM pg_tables WHERE schemaname = 'public'
    UNION ALL
    SELECT 2, replace(indexdef, ' ON public.', ' ON copied.')
    FROM pg_indexes WHERE schemaname = 'public'
    ORDER BY step`);
  const script = ['CREATE SCHEMA copied', ...statements.map(({ sql }) => sql)].join(';\n');
  const images = await dataSource.manager.count(Image);

  return {
    async call(meter) {
      await meter.time('copy', () => dataSource.query(script));
      const copied = await dataSource.query<unknown>('SELECT count(*)::int FROM copied.image');
      assert.deepEqual(copied, [{ count: images }]);
      await dataSource.query('DROP SCHEMA copied CASCADE');
    },
  };
}
