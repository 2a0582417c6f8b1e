// A private Slurm cluster of one node, on loopback.
import { hostname, userInfo } from "node:os";
import { freePort, tempDir, until } from "./fixtures.ts";

export async function startSlurm() {
  const temp = tempDir();
  const dir = temp.path;
  const { username } = userInfo();
  const host = hostname().split(".")[0];
  const ports = new Set();
  while (ports.size < 2) ports.add(freePort());
  const [controllerPort, nodePort] = ports;
  Deno.writeFileSync(`${dir}/key`, crypto.getRandomValues(new Uint8Array(128)), { mode: 0o600 });
  Deno.writeTextFileSync(
    `${dir}/slurm.conf`,
    `ClusterName=test
SlurmctldHost=${host}(127.0.0.1)
SlurmctldPort=${controllerPort}
SlurmdPort=${nodePort}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=${username}
SlurmdUser=${username}
AuthInfo=socket=${dir}/munge.sock
StateSaveLocation=${dir}
SlurmdSpoolDir=${dir}
SlurmctldPidFile=${dir}/slurmctld.pid
SlurmdPidFile=${dir}/slurmd.pid
SlurmctldLogFile=${dir}/slurmctld.log
SlurmdLogFile=${dir}/slurmd.log
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
ReturnToService=2
SlurmdParameters=config_overrides
NodeName=${host} NodeAddr=127.0.0.1 CPUs=4
PartitionName=main Nodes=ALL Default=YES State=UP
`,
  );
  const env = { SLURM_CONF: `${dir}/slurm.conf` };
  const children = [];
  const start = (name, ...args) => {
    const quiet = { stdin: "null", stdout: "null", stderr: "null" };
    children.unshift(new Deno.Command(`/usr/sbin/${name}`, { args, env, ...quiet }).spawn());
  };
  const stop = async () => {
    for (const child of children) {
      try {
        child.kill("SIGKILL");
      } catch {
        // It had ended by itself.
      }
      await child.status;
    }
    temp[Symbol.dispose]();
  };
  const succeeds = async (name, args, wanted = "") => {
    const { success, stdout } = await new Deno.Command(name, { args, env }).output();
    return success && new TextDecoder().decode(stdout).includes(wanted);
  };

  try {
    start(
      "munged",
      "--foreground",
      "--force",
      `--socket=${dir}/munge.sock`,
      `--key-file=${dir}/key`,
      `--pid-file=${dir}/munged.pid`,
      `--seed-file=${dir}/seed`,
    );
    await until(() => succeeds("munge", ["-n", "-S", `${dir}/munge.sock`]), "munged");
    start("slurmctld", "-D");
    await until(() => succeeds("scontrol", ["ping"], "UP"), "slurmctld");
    start("slurmd", "-D");
    await until(() => succeeds("sinfo", ["-h", "-o", "%T"], "idle"), "slurmd");
  } catch (error) {
    await stop();
    throw error;
  }
  return { env, [Symbol.asyncDispose]: stop };
}
