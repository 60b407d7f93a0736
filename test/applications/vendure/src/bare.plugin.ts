import { VendurePlugin } from '@vendure/core';
import { SnapshotsModule } from 'nestjs-snapshots';

/** The first step of docs/adopting.md: the main entities with no options, for the doctor to advise on. */
@VendurePlugin({
  imports: [
    SnapshotsModule.forRoot({
      content: ['Product', 'ProductVariant', 'Asset', 'StockLevel'].map((entity) => ({ entity })),
    }),
  ],
})
export class BarePlugin {}
