import assert from 'node:assert/strict';
import { Column, DataSource, Entity, EventSubscriber, PrimaryGeneratedColumn } from 'typeorm';
import { importPeer } from '../harness/peers.js';
import type { Connection } from '../harness/protocol.js';
import { entities, Image } from '../site/entities.js';
import { type EditCheck, save } from '../workloads/writes.js';
import type { Application } from './application.js';

interface TypeormHistory {
  HistoryActionColumn: () => PropertyDecorator;
  HistoryOriginalIdColumn: (options: { type: 'integer' }) => PropertyDecorator;
  HistoryEntitySubscriber: new () => object;
}

// It brings no TypeORM of its own, so it runs on the same copy as the other contestants.
const { HistoryActionColumn, HistoryOriginalIdColumn, HistoryEntitySubscriber } =
  await importPeer<TypeormHistory>('@anchan828/typeorm-history');

@Entity()
class ImageHistory {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('text')
  caption!: string;

  @Column('text')
  url!: string;

  @Column('integer')
  width!: number;

  @HistoryOriginalIdColumn({ type: 'integer' })
  originalID!: number;

  @HistoryActionColumn()
  action!: string;
}

@EventSubscriber()
class ImageHistorySubscriber extends HistoryEntitySubscriber {
  readonly entity = Image;
  readonly historyEntity = ImageHistory;
}

export async function boot({ url, firstBoot }: Connection): Promise<Application> {
  const dataSource = await new DataSource({
    type: 'postgres',
    url,
    entities: [...entities, ImageHistory],
    subscribers: [ImageHistorySubscriber],
    synchronize: firstBoot,
  }).initialize();

  const isRecorded: EditCheck = async (id, captions) => {
    const history = await dataSource.manager.find(ImageHistory, {
      where: { originalID: id },
      order: { id: 'ASC' },
    });
    assert.deepEqual(
      history.map(({ caption }) => caption),
      captions,
    );
  };

  return { workloads: { save: () => save(dataSource, isRecorded) } };
}
