import { Module } from '@nestjs/common';
import { SnapshotsAdminModule } from 'nestjs-snapshots/admin';
import { AppModule } from './app.module.js';

@Module({ imports: [AppModule, SnapshotsAdminModule.forRoot({ authorize: () => true })] })
export class WithHistoryPageModule {}
