import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { EventEmitterModule } from '@nestjs/event-emitter';
import { ExpressAdapter } from '@nestjs/platform-express';
import { TypeOrmModule } from '@nestjs/typeorm';
import { PublishingService, SnapshotsModule, Stage, Versioned } from 'nestjs-snapshots';
import { SnapshotsAdminModule } from 'nestjs-snapshots/admin';
import pg from 'pg';
import { Column, Entity, EntityManager, PrimaryGeneratedColumn } from 'typeorm';

@Entity('page')
@Versioned()
class Page {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
}

@Controller()
class PagesController {
  constructor(private readonly manager: EntityManager) {}

  @Get('pages')
  @Stage('live')
  list() {
    return this.manager.find(Page);
  }
}

@Module({
  imports: [
    TypeOrmModule.forRoot({
      type: 'postgres',
      driver: pg,
      url: process.env.DATABASE_URL,
      entities: [Page],
      synchronize: true,
    }),
    EventEmitterModule.forRoot(),
    SnapshotsModule.forRoot({ scheduling: process.env.SCHEDULING === 'true' }),
    SnapshotsAdminModule.forRoot({ authorize: () => true }),
  ],
  controllers: [PagesController],
})
class AppModule {}

/** Publishes a page, edits it, and prints what the application then serves. */
async function main() {
  const app = await NestFactory.create(AppModule, new ExpressAdapter(), { logger: ['error', 'warn'] });
  await app.listen(0, '127.0.0.1');
  const manager = app.get(EntityManager);
  const page = await manager.save(manager.create(Page, { title: 'Published' }));
  const { snapshot } = await app.get(PublishingService).publish(page);
  await manager.update(Page, page.id, { title: 'Edited' });

  const get = async (path: string) => fetch(`${await app.getUrl()}${path}`);
  const live = await (await get('/pages')).json();
  const pending = (await (await get('/history/api/pending')).json()) as { items: unknown[] };
  const hasPage = (await (await get('/history/')).text()).includes('<script>');
  console.log(JSON.stringify({ live, message: snapshot.message, pending: pending.items.length, hasPage }));
  await app.close();
}
void main();
