/** Each block owns one gallery, and each gallery three images. Ids run from 1 without gaps. */
export interface Shape {
  pages: number;
  blocksPerPage: number;
}

export const BLOCKS_PER_PAGE = 4;
export const IMAGES_PER_GALLERY = 3;
const RECORDS_PER_BLOCK = 2 + IMAGES_PER_GALLERY;

/** An ordinary site: each page owns 20 records. */
export function siteOf(pages: number): Shape {
  return { pages, blocksPerPage: BLOCKS_PER_PAGE };
}

/** One page whose graph comes as near to `records` as it can without passing it. */
export function graphOf(records: number): Shape {
  return { pages: 1, blocksPerPage: Math.floor((records - 1) / RECORDS_PER_BLOCK) };
}

export function countRecords({ pages, blocksPerPage }: Shape): number {
  return pages * (1 + blocksPerPage * RECORDS_PER_BLOCK);
}

/** On an ordinary site. */
export function pageOfImage(imageId: number): number {
  return Math.ceil(imageId / (BLOCKS_PER_PAGE * IMAGES_PER_GALLERY));
}

/** Spreads calls over ids 1 to `count`. The stride is prime, so none repeats before all have come. */
export function scatter(call: number, count: number): number {
  return 1 + ((call * 2_654_435_761) % count);
}
