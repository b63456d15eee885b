<?php

// Asks a loopback server, through Symfony's validator, how often each password was seen.

declare(strict_types=1);

require 'Symfony/Component/HttpClient/autoload.php';
require 'Symfony/Component/Validator/autoload.php';

use Symfony\Component\Validator\Constraints\NotCompromisedPassword;
use Symfony\Component\Validator\Constraints\NotCompromisedPasswordValidator;
use Symfony\Component\Validator\Context\ExecutionContext;
use Symfony\Component\Validator\Validation;
use Symfony\Contracts\Translation\TranslatorInterface;
use Symfony\Contracts\Translation\TranslatorTrait;

/** Whether the password was seen at least `$threshold` times. */
function is_refused(string $url, string $password, int $threshold): bool
{
    $translator = new class implements TranslatorInterface {
        use TranslatorTrait;
    };
    $constraint = new NotCompromisedPassword(['threshold' => $threshold]);
    $context = new ExecutionContext(Validation::createValidator(), $password, $translator);
    $context->setConstraint($constraint);
    $validator = new NotCompromisedPasswordValidator(null, 'UTF-8', true, "$url/range/%s");
    $validator->initialize($context);
    $validator->validate($password, $constraint);
    return count($context->getViolations()) > 0;
}

/** The validator tells no count, so this finds it by bisecting the threshold. */
function times_seen(string $url, string $password): int
{
    $count = 0;
    for ($step = 1 << 30; $step > 0; $step >>= 1) {
        $count += is_refused($url, $password, $count + $step) ? $step : 0;
    }
    return $count;
}

if (!str_starts_with($argv[1], 'http://127.0.0.1:')) {
    throw new InvalidArgumentException($argv[1]);
}
foreach (array_slice($argv, 2) as $password) {
    echo times_seen($argv[1], $password), "\n";
}
