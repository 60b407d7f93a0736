import { type ExecutionContext as Context, Inject } from '@nestjs/common';
import { EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { Args, Mutation, Resolver } from '@nestjs/graphql';
import * as core from '@vendure/core';
import { parse } from 'graphql';
import * as snapshots from 'nestjs-snapshots';
import { SnapshotsAdminModule } from 'nestjs-snapshots/admin';

const translated = (entity: string, owns: snapshots.ContentOptions['owns'] = [], options = {}) => [
  { entity, title: 'translations.name', owns: ['translations', ...owns], ...options },
  { entity: `${entity}Translation` },
];
const [soft, assets] = [{ deleteColumn: 'deletedAt' }, ['assets', 'featuredAsset']];
const searchRows = { property: 'searchRows', target: () => 'SearchIndexItem', idColumn: 'productId' };
const content = [
  translated('Product', ['variants', 'optionGroups', searchRows, ...assets], soft),
  translated('ProductVariant', ['productVariantPrices', ...assets], { ...soft, links: ['collections'] }),
  [...translated('ProductOptionGroup', ['options'], soft), ...translated('ProductOption', [], soft)],
  translated('Collection', assets, { links: ['productVariants'] }),
  translated('Asset', [], { stageDeletes: false }),
  ['ProductAsset', 'ProductVariantAsset', 'CollectionAsset'].map((entity) => ({ entity, owns: ['asset'] })),
  [{ entity: 'ProductVariantPrice' }, { entity: 'SearchIndexItem', unstaged: ['inStock', 'productInStock'] }],
].flat();
const schema = parse(`enum ContentAction { publish, discard, rollback, restore } extend type Mutation {
  changeContent(action: ContentAction!, type: String!, id: ID!, snapshot: String): JSON! }`);

@Resolver()
class DraftsResolver {
  @Inject() private publishing!: snapshots.PublishingService;
  @Inject() private history!: snapshots.HistoryService;
  @Inject() private contexts!: core.RequestContextService;
  @Inject() private bus!: core.EventBus;
  @Mutation()
  @core.Allow(core.Permission.SuperAdmin)
  changeContent(@Args() { action, type, id, snapshot }: Record<string, string>) {
    if (action === 'publish') return this.publishing.publish(snapshots.ref(type, id));
    if (action === 'discard') return this.publishing.revertToLive(snapshots.ref(type, id));
    if (action === 'restore') return this.history.restore(snapshots.ref(type, id));
    return this.history.rollback(snapshots.ref(type, id), { snapshot });
  }
  @OnEvent('content.restored')
  async reindex(event: snapshots.ContentRestoredEvent) {
    const ctx = await this.contexts.create({ apiType: 'admin' });
    const all = (name: string) => [event, ...event.changes].filter(({ type }) => type === name) as never[];
    for (const one of all('Product')) await this.bus.publish(new core.ProductEvent(ctx, one, 'updated'));
    await this.bus.publish(new core.ProductVariantEvent(ctx, all('ProductVariant'), 'updated'));
  }
}

const ctxOf = (c: Context) => core.internal_getRequestContext(core.parseContext(c).req);
const isAdmin = (c: Context) => ctxOf(c).userHasPermissions([core.Permission.SuperAdmin]);
const requestStage = (c: Context) => (core.parseContext(c).req.baseUrl === '/admin-api' ? 'draft' : 'live');
const authorOf = (u?: core.CachedSessionUser) => u && { type: 'User', id: `${u.id}`, name: u.identifier };
const author = (c: Context) => authorOf(ctxOf(c).session?.user);

@core.VendurePlugin({
  imports: [
    core.PluginCommonModule,
    EventEmitterModule.forRoot(),
    snapshots.SnapshotsModule.forRoot({ content, requestStage, author }),
    SnapshotsAdminModule.forRoot({ authorize: ({ context }) => isAdmin(context) }),
  ],
  adminApiExtensions: { schema, resolvers: [DraftsResolver] },
})
export class DraftsPlugin {
  constructor(stages: snapshots.StageService, { rawConnection }: core.TransactionalConnection) {
    rawConnection.subscribers.push({
      listenTo: () => core.OrderLine,
      async afterLoad(line, event) {
        const sold = { where: { id: line.productVariantId }, relations: ['product', 'taxCategory'] };
        const load = () => event!.manager.findOne(core.ProductVariant, sold);
        if (line.productVariant === null) line.productVariant = await stages.run('draft', load);
      },
      async beforeInsert({ entity: line, manager }) {
        const { id } = line.featuredAsset ?? {};
        if (id && !(await manager.existsBy(core.Asset, { id }))) line.featuredAsset = null;
      },
    });
  }
}
