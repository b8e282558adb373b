export function bundledModel(file: string): Promise<Uint8Array>;
