// `npm run typecheck` compiles this file, and nothing runs it.
import { applyDecorators } from '@nestjs/common';
import {
  type ContentOptions,
  Owns,
  type PolymorphicOptions,
  type SnapshotsAsyncOptions,
  SnapshotsModule,
  type SnapshotsOptions,
  Versioned,
  type VersionedOptions,
} from 'nestjs-snapshots';
import type { Relation } from 'typeorm';
import { Article, Block, Content, Image, Note, Page, TagSchema } from './support/entities.js';

declare const text: string;

// @Versioned() takes own, inherited, private and protected properties, getters, and paths of any length.
@Versioned()
@Versioned({ title: 'lead', deleteColumn: 'deletedAt', exclude: ['token', 'views', 'address', 'own'] })
@Versioned({ title: 'translations.name', ignore: ['seo', 'seo.description', 'seo.image.caption'] })
@Versioned({ title: 'parent.blocks.page.parent.parent.blocks.page.blocks.page.parent.seo.description' })
@Versioned({ unstaged: ['customFields.stock'], links: [] })
@Versioned({ title: text, exclude: [text, 'slug'], ignore: ['ofSubclass' as string] })
// @ts-expect-error A misspelt property.
@Versioned({ title: 'titel' })
// @ts-expect-error In a list.
@Versioned({ exclude: ['slug', 'secrt'] })
// @ts-expect-error In an embedded.
@Versioned({ ignore: ['seo.descripton'] })
// @ts-expect-error Behind a lazy relation.
@Versioned({ title: 'translations.nme' })
// @ts-expect-error At the start of a path.
@Versioned({ title: 'translation.name' })
// @ts-expect-error Text in one option does not switch off the check of another.
@Versioned({ title: text, locale: 'language' })
// @ts-expect-error A misspelt option.
@Versioned({ title: 'title', excludes: ['slug'] })
// @ts-expect-error A wrong type.
@Versioned({ staged: 'no' })
export class Story extends Article {
  own!: string;
}

@Versioned({ title: 'name' })
// @ts-expect-error Also on an abstract class.
@Versioned({ title: 'nme' })
export abstract class Named<Value> {
  name!: Value;
}

@Versioned({ title: 'name' })
// @ts-expect-error Also with a private constructor.
@Versioned({ title: 'nme' })
export class Single {
  private constructor(readonly name: string) {}
}

export class Owner extends Content {
  coverId!: number;

  @Owns() @Owns({}) @Owns({ order: 'position' }) @Owns({ order: text }) blocks!: Relation<Block>[];
  @Owns({ order: 'position' }) lazy?: Promise<Block[]>;
  @Owns({ order: 'position' }) private hidden!: Block[];
  @Owns({ order: 'id' }) children!: Owner[];
  @Owns({ target: () => Note, typeColumn: 'ownerType', idColumn: 'ownerId', order: 'place' }) notes?: Note[];
  @Owns({ target: () => [Note, Block], idColumn: 'id', typeValue: (name) => name.toLowerCase() })
  all?: unknown;
  @Owns({ target: () => Image, idColumn: 'coverId', heldBy: 'owner' }) cover?: Image;
  @Owns({ target: () => 'Note', idColumn: 'anything' }) named?: unknown;
  @Owns({ target: () => Owner, idColumn: 'coverId' }) same?: Owner[];

  // @ts-expect-error The order is a property of the owned entity.
  @Owns({ order: 'coverId' }) wrongOrder!: Block[];
  // @ts-expect-error Also behind a lazy relation.
  @Owns({ order: 'positon' }) wrongLazy!: Promise<Block[]>;
  // @ts-expect-error The id is in the target.
  @Owns({ target: () => Note, idColumn: 'coverId' }) wrongId?: Note[];
  // @ts-expect-error Or in the owner.
  @Owns({ target: () => Note, idColumn: 'ownerId', heldBy: 'owner' }) wrongSide?: Note;
  // @ts-expect-error A misspelt option.
  @Owns({ orderBy: 'position' }) wrongOption!: Block[];
}

// The decorators compose, and may be called by hand.
export const Document = (options: VersionedOptions): ClassDecorator => applyDecorators(Versioned(options));
export const Titled = (): ClassDecorator => applyDecorators(Versioned({ title: 'title' }));
export const Timed = (): ClassDecorator => Versioned({ deleteColumn: 'deletedAt' });
export const Sorted = (): PropertyDecorator => applyDecorators(Owns({ order: 'position' }));
export const Listed = (): PropertyDecorator => Owns({ order: 'position' });
export const Held = (): PropertyDecorator =>
  applyDecorators(Owns({ target: () => Image, idColumn: 'coverId', heldBy: 'owner' }));
export const Attached = (options: PolymorphicOptions): PropertyDecorator => Owns(options);
Versioned({ title: 'title' })(Page);
Owns({ order: 'position' })(Page.prototype, 'blocks');

// Each entry of `content` is checked against its own entity.
SnapshotsModule.forRoot();
SnapshotsModule.forRoot({ author: (context) => ({ type: context.getType(), id: '1' }) });
SnapshotsModule.forRoot({
  author: (context) => ({ type: context.getType(), id: '1' }),
  content: [
    {
      entity: Page,
      title: 'translations.name',
      owns: ['seo.image', { property: 'blocks', order: 'position' }],
    },
    {
      entity: Block,
      title: 'extras.place',
      owns: [{ property: 'extras', target: () => Note, idColumn: 'ownerId' }],
    },
    { entity: Image, title: 'caption', exclude: [text], owns: [text] },
    { entity: TagSchema, title: 'label' },
    { entity: 'Other', title: 'any.name', owns: ['thing', { property: 'list', order: 'place' }] },
    { entity: 'Third', title: 'name', owns: [{ property: 'notes', target: () => 'Note', idColumn: 'id' }] },
    ...[Note, Block].map((entity) => ({ entity, ignore: ['deletedAt'] })),
  ],
});
SnapshotsModule.forRoot({
  content: [
    {
      entity: Page,
      owns: [{ property: 'notes', target: () => Note, idColumn: 'id', typeValue: (name) => name.trim() }],
    },
  ],
});
SnapshotsModule.forRoot({
  author: (context) => ({ type: context.getType(), id: '1' }),
  content: [
    { entity: Page, title: 'title' },
    // @ts-expect-error The property of another entry's entity.
    { entity: Block, title: 'title' },
    // @ts-expect-error An entity whose constructor takes an argument.
    { entity: Image, exclude: ['captoin'] },
    // @ts-expect-error An EntitySchema.
    { entity: TagSchema, title: 'name' },
    // @ts-expect-error An owned relation.
    { entity: Page, owns: ['block'] },
    // @ts-expect-error Its order.
    { entity: Page, owns: [{ property: 'blocks', order: 'place' }] },
    // @ts-expect-error The column of a target.
    { entity: Page, owns: [{ property: 'notes', target: () => Note, idColumn: 'owner' }] },
  ],
});
// @ts-expect-error A function beside it does not switch off the check.
SnapshotsModule.forRoot({ content: [{ entity: Page, title: 'titel' }], context: (given) => given });
// @ts-expect-error A misspelt option of an entry.
SnapshotsModule.forRoot({ content: [{ entity: Page, excludes: ['slug'] }] });
// @ts-expect-error A misspelt option of the module.
SnapshotsModule.forRoot({ content: [{ entity: Page }], strikt: true });

SnapshotsModule.forRootAsync({ useFactory: () => ({ schema: 'cms' }) });
SnapshotsModule.forRootAsync({
  useFactory: async (schema: string) => ({ schema, content: [{ entity: Page, title: 'slug' }] }),
});
// @ts-expect-error Also from a factory.
SnapshotsModule.forRootAsync({ useFactory: () => ({ content: [{ entity: Page, title: 'titel' }] }) });
// @ts-expect-error And from one that is async.
SnapshotsModule.forRootAsync({ useFactory: async () => ({ content: [{ entity: Page, title: 'titel' }] }) });

// Options that were made elsewhere hold text.
declare const [content, options, asyncOptions]: [ContentOptions[], SnapshotsOptions, SnapshotsAsyncOptions];
const inferred = [{ entity: Page, owns: ['blocks'] }, { entity: Block, title: 'text' }, { entity: 'Other' }];
SnapshotsModule.forRoot({ content });
SnapshotsModule.forRoot({ content: inferred });
SnapshotsModule.forRoot({ content: [...content, { entity: Page, title: 'slug' }] });
SnapshotsModule.forRoot({ content: text ? content : undefined });
SnapshotsModule.forRoot({ content: text ? [{ entity: Page, title: 'slug' }] : [] });
SnapshotsModule.forRoot({ ...options, strict: false });
SnapshotsModule.forRoot(options);
SnapshotsModule.forRootAsync(asyncOptions);
SnapshotsModule.forRootAsync({ useFactory: () => options });
const edited: SnapshotsOptions = { content: [] };
edited.content?.push({ entity: Page, exclude: ['slug'] });

// A list that was put together has entries of several shapes.
const translated = (entity: string, owns: ContentOptions['owns'] = [], more = {}) => [
  { entity, title: 'translations.name', owns: ['translations', ...owns], ...more },
  { entity: `${entity}Translation` },
];
const rows = { property: 'rows', target: () => 'Row', idColumn: 'productId' };
const assembled = [
  translated('Product', ['variants', rows], { deleteColumn: 'deletedAt' }),
  ['Asset'].map((entity) => ({ entity, owns: ['file'] })),
  [{ entity: 'Price' }, { entity: 'Row', unstaged: ['inStock'] }],
  [{ entity: Page, exclude: ['slug'] }],
].flat();
SnapshotsModule.forRoot({ content: assembled });
SnapshotsModule.forRoot({ content: [...assembled, { entity: Block, title: 'text' }] });
SnapshotsModule.forRootAsync({ useFactory: () => ({ content: assembled }) });

declare const either: { title: string } | { exclude: string[] };
declare const owning: { order: string } | PolymorphicOptions;

@Versioned(either)
export class Either {
  @Owns(owning) blocks!: Block[];
}
