import {
  bootstrap,
  DefaultJobQueuePlugin,
  DefaultLogger,
  DefaultSearchPlugin,
  dummyPaymentHandler,
  JobQueueService,
} from '@vendure/core';
import { DoctorService } from 'nestjs-snapshots';
import { BarePlugin } from './bare.plugin';
import { DraftsPlugin } from './drafts.plugin';
import { memoryAssets } from './memory-assets';

// Vendure reads this once the application has started, and again before each report.
process.env.VENDURE_DISABLE_TELEMETRY = 'true';

/** The shop first runs with neither, to make the tables and the catalogue that the module then finds. */
const PLUGINS = { none: [], bare: [BarePlugin], drafts: [DraftsPlugin] };
const plugins = PLUGINS[process.argv[2] as keyof typeof PLUGINS];

async function main(): Promise<void> {
  const app = await bootstrap({
    apiOptions: { hostname: '127.0.0.1', port: Number(process.env.PORT), cors: false },
    authOptions: { tokenMethod: 'bearer' },
    dbConnectionOptions: {
      type: 'postgres',
      url: process.env.DATABASE_URL,
      synchronize: process.argv[2] !== 'drafts',
    },
    assetOptions: memoryAssets,
    paymentOptions: { paymentMethodHandlers: [dummyPaymentHandler] },
    logger: new DefaultLogger({ timestamp: false }),
    plugins: [
      DefaultJobQueuePlugin.init({ pollInterval: 30 }),
      DefaultSearchPlugin.init({ indexStockStatus: true }),
      ...plugins,
    ],
  });
  await app.get(JobQueueService).start();

  // The test asks for the doctor's report here, since only the running application knows what it has warned of.
  process.on('message', async () => {
    const doctor = app.get(DoctorService);
    process.send?.({ problems: await doctor.check(), advice: await doctor.advise() });
  });
  process.send?.('ready');
}

void main();
