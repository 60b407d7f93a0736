import assert from 'node:assert/strict';
import type { DataSource } from 'typeorm';
import type { Image } from '../site/entities.js';
import type { EditCheck } from './writes.js';

// The least that any history could do, to show how much of a ratio is the machine's: no change detection,
// no versions, no author, no commit order, no owners.

const LOG = 'CREATE TABLE plain_log (id bigserial, key integer, data jsonb, PRIMARY KEY (key, id))';

export function isLogged(dataSource: DataSource): EditCheck {
  return async (id, captions) => {
    const rows = await dataSource.query<{ caption: string }[]>(
      `SELECT data ->> 'caption' AS caption FROM plain_log WHERE key = $1 ORDER BY id`,
      [id],
    );
    assert.deepEqual(
      rows.map(({ caption }) => caption),
      captions,
    );
  };
}

/** A statement trigger that copies each updated image into a log with one index. */
export async function addPlainTrigger(dataSource: DataSource): Promise<void> {
  await dataSource.query(`${LOG};
    CREATE FUNCTION plain_capture() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN INSERT INTO plain_log (key, data) SELECT n.id, to_jsonb(n) FROM new_rows n; RETURN NULL; END $$;
    CREATE TRIGGER plain_capture AFTER UPDATE ON image REFERENCING NEW TABLE AS new_rows
      FOR EACH STATEMENT EXECUTE FUNCTION plain_capture()`);
}

/** One row in a transaction of its own, as anything recorded after a save must be. */
export async function plainInsert(dataSource: DataSource): Promise<(image: Image) => Promise<unknown>> {
  await dataSource.query(LOG);
  return (image) => dataSource.query('INSERT INTO plain_log (key, data) VALUES ($1, $2)', [image.id, image]);
}
