import { Readable, type Stream } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { AssetOptions } from '@vendure/core';

const files = new Map<string, Buffer>();

async function write(name: string, data: Buffer): Promise<string> {
  files.set(name, data);
  return name;
}

/** Vendure's core stores no files by itself. An image is its own preview here. */
export const memoryAssets: AssetOptions = {
  assetPreviewStrategy: { generatePreviewImage: async (_ctx, _mimeType, data) => data },
  assetStorageStrategy: {
    writeFileFromBuffer: write,
    writeFileFromStream: async (name: string, data: Stream) => write(name, await buffer(data as Readable)),
    readFileToBuffer: async (name) => files.get(name)!,
    readFileToStream: async (name) => Readable.from(files.get(name)!),
    deleteFile: async (name) => void files.delete(name),
    fileExists: async (name) => files.has(name),
  },
};
