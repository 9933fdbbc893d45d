import { Option } from 'commander';
import { NO_AUDIT_LOG, type AuditLog } from '../../audit.js';
import { openAuditLog } from '../../files/write/audit-log.js';

export interface AuditFlags {
  readonly auditLog?: string;
}

export function auditOption(): Option {
  return new Option('--audit-log <file>', 'append a line for each look-up or erasure, and refuse it if that fails');
}

export function auditLogFrom({ auditLog }: AuditFlags): Promise<AuditLog> {
  return auditLog === undefined ? Promise.resolve(NO_AUDIT_LOG) : openAuditLog(auditLog);
}
