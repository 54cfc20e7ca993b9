/**
 * The other libraries in the benchmark. Each is imported on demand, so that one which fails to load stops no other.
 *
 * @module
 */
import type { Library } from "../support/jobs.ts";

export const PEERS: Record<string, () => Promise<Library>> = {
  Drizzle: async () => (await import("./drizzle.ts")).default,
  MikroORM: async () => (await import("./mikro_orm.ts")).default,
  Kysely: async () => (await import("./kysely.ts")).default,
  TypeORM: async () => (await import("./typeorm.ts")).default,
  Sequelize: async () => (await import("./sequelize.ts")).default,
  Prisma: async () => (await import("./prisma.ts")).default,
};
