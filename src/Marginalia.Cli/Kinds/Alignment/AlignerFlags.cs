using System.CommandLine;
using Marginalia.Cli.Output;

namespace Marginalia.Cli.Training;

internal sealed class TrainAligner : TrainCommand<AlignerOptions>
{
    public TrainAligner(Terminal terminal)
        : base(
            terminal,
            Aligner.KindName,
            "Word alignment of sentences and their translations.",
            "Lines of source ||| target; gzipped or not; - for standard input.",
            "train aligner pairs.txt --lowercase --out aligner.safetensors")
    {
        Bind<AlignmentModel?>(
            "--alignment", "hmm|ibm1", "The model; hmm by default.", (o, value) => o with { Alignment = value ?? default });
        Bind<TrainingMethod?>(
            "--method", "cvi|cvi-1|em", "Collapsed over sentences by default.", (o, value) => o with { Method = value });
        Bind<double?>("--prior", "X", "The pseudo-count of a pair of words.", (o, value) => o with { Prior = value });
        Bind<int?>("--ibm1-steps", "N", "Passes before the HMM's; 5 by default.", (o, value) => o with { Ibm1Steps = value });
        Bind<double?>(
            "--null-probability",
            "X",
            "The HMM's chance of translating no word.",
            (o, value) => o with { NullProbability = value });
        Bind<double?>("--tolerance", "X", "Stop at a smaller change for each word.", (o, value) => o with { Tolerance = value });
        Bind<int?>(
            "--max-length", "N", "Leave out longer sentences; 200 by default.", (o, value) => o with { MaxLength = value });
        Bind<bool>("--lowercase", null, "Fold letter case, now and later.", (o, value) => o with { Lowercase = value });
        Bind<int?>("--min-count", "N", "Rarer words become <unk>.", (o, value) => o with { MinCount = value });
    }

    protected override Report ReadAndTrain(ParseResult parsed)
    {
        ParallelCorpus corpus = ParallelCorpus.Read(parsed.GetRequiredValue(DataPath));
        AlignerOptions options = WithFlags(
            new AlignerOptions { Validation = parsed.GetValue(ValidPath) is { } path ? ParallelCorpus.Read(path) : null },
            parsed);
        return TrainAndReport(
            parsed, corpus.NotEmpty, (progress, cancellation) => Widen(Aligner.Train(corpus, options, progress, cancellation)));
    }
}
