using System.CommandLine;
using BenchmarkDotNet.Columns;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;
using Marginalia.Benchmarks.Kernels;
using Perfolizer.Horology;

namespace Marginalia.Benchmarks.Commands;

/// <summary>Times the matrix product beside OpenBLAS with BenchmarkDotNet, and prints GFLOP/s.</summary>
internal static class KernelsCommand
{
    public static Command Create()
    {
        var command = new Command("kernels", "The matrix product beside OpenBLAS (libopenblas.so.0).");
        command.SetAction(_ => Run());
        return command;
    }

    private static void Run()
    {
        double peak = MultiplyAddPeak.Measure(Environment.ProcessorCount);
        Job job = Job.Default
            .WithToolchain(InProcessNoEmitToolchain.Instance)
            .WithIterationTime(TimeInterval.FromMilliseconds(200))
            .WithWarmupCount(2)
            .WithIterationCount(5);
        IConfig config = ManualConfig.CreateEmpty()
            .AddJob(job)
            .AddLogger(NullLogger.Instance)
            .AddColumnProvider(DefaultColumnProviders.Instance)
            .WithOptions(ConfigOptions.DisableLogFile);
        Summary summary = BenchmarkRunner.Run<ProductBenchmarks>(config);

        Console.WriteLine($"Multiply-add peak: {peak / 1e9:0} GFLOP/s. OpenBLAS kernel: {OpenBlas.KernelName}\n");
        Console.WriteLine("| Rows × columns × depth | GFLOP/s | Of peak | OpenBLAS | Ratio |\n|---|---|---|---|---|");
        foreach (var reports in summary.Reports.GroupBy(report => (ProductShape)report.BenchmarkCase.Parameters[0].Value))
        {
            double Rate(string method) => reports.Key.Operations * 1e9 / reports
                .Single(report => report.BenchmarkCase.Descriptor.WorkloadMethod.Name == method).ResultStatistics!.Median;
            double ours = Rate(nameof(ProductBenchmarks.Ours));
            double theirs = Rate(nameof(ProductBenchmarks.Blas));
            Console.WriteLine(
                $"| {reports.Key} | {ours / 1e9:0} | {ours / peak:0%} | {theirs / 1e9:0} | {ours / theirs:0.0}× |");
        }
    }
}
