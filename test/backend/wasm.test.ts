import { referenceEngine } from '../../src/backend/reference/engine.js';
import { wasmEngine } from '../../src/backend/wasm/engine.js';
import { conformance } from '../support/conformance.js';

conformance(() => wasmEngine, referenceEngine);
