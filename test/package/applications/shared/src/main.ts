import { NestFactory } from '@nestjs/core';
import { WithHistoryPageModule } from './with-history-page.module.js';

async function bootstrap() {
  const app = await NestFactory.create(WithHistoryPageModule);
  await app.listen(process.env.PORT ?? 3000, '127.0.0.1');
}
void bootstrap();
