export type { McpIdentity } from "./auth/identity.js";
export type { BasicAuthOptions, IntrospectionOptions, JwtOptions, McpAuthOptions } from "./options/auth.js";
export { type CorsOptions, type McpListener, mcpListenerSchema, type SessionMode } from "./options/listener.js";
export type { McpAdvancedService, McpService, McpToolCall } from "./options/service.js";
export type { Session } from "./sessions/session.js";
export type { McpClientContext, McpContext } from "./tools/context.js";
export { ToolError } from "./tools/errors.js";
export { type McpTool, mcpTool } from "./tools/tool.js";
export { type McpTrigger, mcpTrigger } from "./trigger.js";
