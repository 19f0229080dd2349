export const AMQP_PORT = 5672;
export const HTTP_PORT = 5300;
export const DATABASE_HOST = "sql-server";
export const CONFIG_PATH = "/ServiceBus_Emulator/ConfigFiles/Config.json";

/** The same as in docker-compose.yml. The emulator has its admin API from version 2. */
export const EMULATOR_IMAGE = "mcr.microsoft.com/azure-messaging/servicebus-emulator:2.0.0";
export const DATABASE_IMAGE = "mcr.microsoft.com/mssql/server:2022-latest";

export function databaseEnvironment(password: string): Record<string, string> {
  return { ACCEPT_EULA: "Y", MSSQL_SA_PASSWORD: password };
}

/** The database is ready before the emulator starts, so the emulator need not wait for it. */
export function emulatorEnvironment(password: string): Record<string, string> {
  return { ...databaseEnvironment(password), SQL_SERVER: DATABASE_HOST, SQL_WAIT_INTERVAL: "0" };
}

/** The emulator accepts this one key, which Microsoft publishes. */
export function connectionStringFor(host: string, port: number): string {
  const key = "SharedAccessKeyName=RootManageSharedAccessKey;SharedAccessKey=SAS_KEY_VALUE";
  return `Endpoint=sb://${host}:${port};${key};UseDevelopmentEmulator=true`;
}
