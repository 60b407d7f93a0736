// `npm run dump` writes format-<n>.sql for the current storage format. Keep the dump of every released format.
import { createViteServer } from 'vitest/node';
import bundleSql from '../../../build/build-sql.js';

bundleSql();

// Vite loads the TypeScript sources as it does for the tests.
const vite = await createViteServer({
  configFile: 'vitest.config.ts',
  server: { middlewareMode: true, ws: false, watch: null },
  optimizeDeps: { noDiscovery: true },
});
try {
  await (await vite.ssrLoadModule('/test/database/dumps/write-dump.ts')).writeDump();
} finally {
  await vite.close();
}
