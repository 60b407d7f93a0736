import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { EventEmitterModule } from '@nestjs/event-emitter';
import { ExpressAdapter } from '@nestjs/platform-express';
import { TypeOrmModule } from '@nestjs/typeorm';
import { PublishingService, SnapshotsModule, Stage, Versioned } from 'nestjs-snapshots'; // module
import { SnapshotsAdminModule } from 'nestjs-snapshots/admin'; // module
import pg from 'pg';
import { Column, Entity, EntityManager, PrimaryGeneratedColumn } from 'typeorm';

@Entity('page')
@Versioned() // module
class Page {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') title: string;
}

@Controller()
class PagesController {
  constructor(private readonly manager: EntityManager) {}

  @Get('pages')
  @Stage('live') // module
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
    SnapshotsModule.forRoot({ scheduling: process.env.SCHEDULING === 'true' }), // module
    SnapshotsAdminModule.forRoot({ authorize: () => true }), // module
  ],
  controllers: [PagesController],
})
class AppModule {}

/** Publishes a page, edits it, and prints what the application then serves. It also runs without the marked lines. */
async function main() {
  const app = await NestFactory.create(AppModule, new ExpressAdapter(), { logger: ['error', 'warn'] });
  await app.listen(0, '127.0.0.1');
  const manager = app.get(EntityManager);
  const page = await manager.save(manager.create(Page, { title: 'Published' }));
  const { snapshot } = await app.get(PublishingService).publish(page); // module
  await manager.update(Page, page.id, { title: 'Edited' }); // module

  const get = async (path: string) => fetch(`${await app.getUrl()}${path}`);
  console.log(await (await get('/pages')).text());
  const pending = (await (await get('/history/api/pending')).json()) as { items: unknown[] }; // module
  const hasPage = (await (await get('/history/')).text()).includes('<script>'); // module
  console.log(JSON.stringify({ message: snapshot.message, pending: pending.items.length, hasPage })); // module
  await app.close();
}
void main();
