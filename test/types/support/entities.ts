import { EntitySchema, type Relation } from 'typeorm';

export class Seo {
  description!: string;
  image?: Relation<Image> | null;
}

/** Its properties are added at run time. */
export class CustomFields {}

export abstract class Content {
  id!: number;
  deletedAt!: Date | null;
}

export class Page extends Content {
  title!: string;
  slug!: string;
  seo!: Seo;
  customFields!: CustomFields;
  blocks!: Relation<Block>[];
  translations!: Promise<Translation[]>;
  parent?: Page;
  private token!: string;
  protected views!: number;

  get address(): string {
    return `/${this.slug}?${this.token}`;
  }
}

export class Article extends Page {
  lead!: string;
}

export class Block extends Content {
  text!: string;
  position!: number;
  page!: Relation<Page>;
}

export class Image extends Content {
  constructor(public caption: string) {
    super();
  }
}

export class Translation {
  pageId!: number;
  locale!: string;
  name!: string;
}

export class Note extends Content {
  ownerType!: string;
  ownerId!: number;
  place!: number;
}

export const TagSchema = new EntitySchema<{ id: number; label: string }>({
  name: 'Tag',
  columns: { id: { type: Number, primary: true }, label: { type: String } },
});
