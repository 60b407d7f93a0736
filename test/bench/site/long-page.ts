import { BODY } from './rows.js';

export const LONG_PAGE_BLOCKS = 100;

/** The page of the comparison with Payload: each block holds one gallery with one image. */
export function longPage(slug: string) {
  return {
    title: 'Long page',
    slug,
    blocks: Array.from({ length: LONG_PAGE_BLOCKS }, (_, index) => ({
      heading: `Block ${index}`,
      body: BODY,
      galleries: [
        {
          name: `Gallery ${index}`,
          images: [{ caption: `Image ${index}`, url: `/media/${slug}-${index}.jpg`, width: 1200 }],
        },
      ],
    })),
  };
}

export type PageContent = ReturnType<typeof longPage>;

export function leavesOf<Leaf>(page: { blocks: { galleries: { images: Leaf[] }[] }[] }): Leaf[] {
  return page.blocks.flatMap(({ galleries }) => galleries.flatMap(({ images }) => images));
}
