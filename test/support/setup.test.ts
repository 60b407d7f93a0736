import 'reflect-metadata';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Test } from '@nestjs/testing';
import { getDataSourceToken, TypeOrmModule } from '@nestjs/typeorm';
import pg from 'pg';
import * as typeorm from 'typeorm';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startPostgres } from '../../sample/database/embedded-postgres.js';
import { createDatabase } from './database.js';

@Entity()
class Note {
  @PrimaryGeneratedColumn() id!: number;
  @Column() text!: string;
}

async function query(url: string, sql: string): Promise<unknown[]> {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

describe('the test set-up', () => {
  it('emits decorator metadata and leaves declared fields undefined', () => {
    expect(Reflect.getMetadata('design:type', Note.prototype, 'text')).toBe(String);
    expect(Object.keys(new Note())).toEqual([]);
  });

  it(`gives the tests and Nest the same TypeORM ${process.env.TYPEORM_LINE}`, async () => {
    // TypeORM 1 removed `createConnection`.
    expect('createConnection' in typeorm).toBe(process.env.TYPEORM_LINE === '0.3');

    const database = await createDatabase();
    onTestFinished(database.drop);
    const app = await Test.createTestingModule({
      imports: [
        TypeOrmModule.forRoot({ type: 'postgres', url: database.url, entities: [Note], synchronize: true }),
      ],
    }).compile();
    onTestFinished(() => app.close());

    expect(getDataSourceToken()).toBe(DataSource);
    if ('Connection' in typeorm) expect(app.get(typeorm.Connection as never)).toBe(app.get(DataSource));
    expect(await app.get(DataSource).manager.save(Note, { text: 'żółw' })).toEqual({ id: 1, text: 'żółw' });
  });
});

describe.skipIf(process.env.DATABASE_URL)('the embedded server', () => {
  it('listens on loopback, speaks UTF8 and removes its temporary data', async () => {
    const server = await startPostgres();
    onTestFinished(server.stop);
    expect(await query(server.url, 'SHOW listen_addresses')).toEqual([{ listen_addresses: '127.0.0.1' }]);
    expect(await query(server.url, 'SHOW server_encoding')).toEqual([{ server_encoding: 'UTF8' }]);

    await server.stop();
    expect(existsSync(server.dataDir)).toBe(false);
  });

  it('keeps a given data folder between starts, even below a private folder', async () => {
    const parent = mkdtempSync(join(tmpdir(), 'private-'));
    onTestFinished(() => rmSync(parent, { recursive: true }));
    const dataDir = join(parent, 'data');

    const first = await startPostgres({ dataDir });
    onTestFinished(first.stop);
    await query(first.url, 'CREATE TABLE kept AS SELECT 1 AS one');
    await first.stop();

    const second = await startPostgres({ dataDir });
    onTestFinished(second.stop);
    expect(await query(second.url, 'TABLE kept')).toEqual([{ one: 1 }]);
  });

  it('says why it did not start', async () => {
    await expect(startPostgres({ flags: ['-c', 'no_such_setting=1'] })).rejects.toThrow('no_such_setting');
  });
});
