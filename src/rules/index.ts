export { rules } from './rule-set.js';
export type { Rule, RuleContext, RuleResult, RuleSet } from './types.js';
