import fc from 'fast-check';

fc.configureGlobal({ seed: 20261220, numRuns: Number(process.env.PROPERTY_RUNS ?? 300) });

// The developer's own settings must not reach the code under test.
for (const name of Object.keys(process.env)) if (name.startsWith('HATCHECK_')) delete process.env[name];
