import { ApolloDriver, type ApolloDriverConfig } from '@nestjs/apollo';
import { type DynamicModule, type MiddlewareConsumer, Module, type NestModule } from '@nestjs/common';
import { EventEmitterModule } from '@nestjs/event-emitter';
import { GraphQLModule } from '@nestjs/graphql';
import { TypeOrmModule } from '@nestjs/typeorm';
import type { Request } from 'express';
import { type Point, SaveHandler, SnapshotsModule } from 'nestjs-snapshots';
import { SnapshotsAdminModule } from 'nestjs-snapshots/admin';
import { ContentService } from './content/content.service.js';
import { ENTITIES, type Image } from './content/entities.js';
import { ActionLogLoader, CheckpointHandler, NamingSaveHandler } from './content/handlers.js';
import { Seeder } from './content/seeder.js';
import { ApiController } from './editing/api.controller.js';
import { editorOf, requireEditor, SignInController } from './editing/demo-sign-in.js';
import { FormsController } from './editing/forms.controller.js';
import { may } from './editing/rights.js';
import { BlockResolver, PageResolver, SCHEMA } from './site/graphql.js';
import { PageCache } from './site/page-cache.js';
import { drawing } from './site/page.view.js';
import { SearchEntry, SearchIndex } from './site/search-index.js';
import { SearchController } from './site/search.controller.js';
import { SiteController } from './site/site.controller.js';

@Module({
  imports: [
    EventEmitterModule.forRoot(),
    SnapshotsModule.forRoot({
      // The GraphQL endpoint only reads, so it needs no author.
      author: (context) =>
        context.getType() === 'http' ? editorOf(context.switchToHttp().getRequest<Request>()) : null,
      context: (context) =>
        context.getType() === 'http' ? reasonOf(context.switchToHttp().getRequest<Request>()) : null,
      autoSnapshots: true,
      scheduling: true,
      review: { approvals: 1 },
      handlers: { checkpoint: { on: { 'formSubmitted.checkpoint': true }, handler: CheckpointHandler } },
      messages: { checkpoint: 'Checkpoint' },
      providers: [{ provide: SaveHandler, useClass: NamingSaveHandler }],
      loaders: [ActionLogLoader],
    }),
    GraphQLModule.forRoot<ApolloDriverConfig>({ driver: ApolloDriver, typeDefs: SCHEMA, graphiql: false }),
    SnapshotsAdminModule.forRoot<Request>({
      path: 'history',
      authorize: ({ action, request }) => may(editorOf(request), action),
      // All of them. Only override is off unless it is named.
      actions: [
        'publishPart',
        'publishVersion',
        'publishLocale',
        'batch',
        'sharePreview',
        'hotfix',
        'submit',
        'approve',
        'override',
      ],
      previewUrl: ({ type, id }, point) => (type === 'Page' ? previewOf(id as number, point) : null),
      editUrl: ({ type, id }) => (type === 'Page' ? `/edit/pages/${id as number}` : null),
      labels: { 'Page.slug': 'Address', 'Block.text': 'Summary' },
      formats: { 'Block.text': 'text', 'Block.details': 'markdown' },
      thumbnails: {
        Image: (image: Image) => `data:image/svg+xml,${encodeURIComponent(drawing(image).markup)}`,
      },
    }),
  ],
  controllers: [SiteController, SearchController, SignInController, FormsController, ApiController],
  providers: [ContentService, Seeder, PageCache, SearchIndex, PageResolver, BlockResolver],
})
export class AppModule implements NestModule {
  static on(url: string): DynamicModule {
    const entities = [...Object.values(ENTITIES), SearchEntry];
    return {
      module: AppModule,
      imports: [TypeOrmModule.forRoot({ type: 'postgres', url, entities, synchronize: true })],
    };
  }

  configure(consumer: MiddlewareConsumer): void {
    consumer.apply(requireEditor).forRoutes('api', 'edit', 'history');
  }
}

/** Kept with each change that the request makes, and shown in the Activity view. */
function reasonOf(request: Request): object {
  return { ip: request.ip, reason: request.get('X-Reason') };
}

function previewOf(page: number, point: Point): string | null {
  if (typeof point === 'string') return `/edit/pages/${page}/preview/${point}`;
  if ('snapshot' in point) return `/edit/pages/${page}/preview/${point.snapshot}`;
  if ('release' in point) return `/edit/pages/${page}/preview/${point.release}`;
  if ('batch' in point) return `/edit/pages/${page}/preview/batch-${point.batch}`;
  // A link for someone with no account leads to the public site.
  return 'preview' in point ? `/?page=${page}&preview=${point.preview}` : null;
}
